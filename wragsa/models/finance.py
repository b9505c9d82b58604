"""Money, with the same energy and costs in every year (Cakar 2017, section 3.5).

`capital` is paid at the start; `operating_cost` and revenue fall at the end of each of `years` years.
`aep` is net energy in MWh, `price` is per MWh and `rate` is a fraction. All arguments broadcast.
"""

import warnings

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.optimize import elementwise

from wragsa._checks import FloatArray, finite


def _annuity(log_growth: FloatArray, years: FloatArray) -> FloatArray:
    """Present value of 1 a year. exprel keeps it exact at and near a zero rate."""
    return years * special.exprel(-years * log_growth) / special.exprel(log_growth)


def _discounted_years(rate: ArrayLike, years: ArrayLike) -> FloatArray:
    return _annuity(np.log1p(finite("rate", rate, above=-1)), finite("years", years, at_least=1))


def _cash_flow(aep: ArrayLike, price: ArrayLike, operating_cost: ArrayLike) -> FloatArray:
    return finite("aep", aep) * finite("price", price) - finite("operating_cost", operating_cost)


def lcoe(
    aep: ArrayLike, *, capital: ArrayLike, operating_cost: ArrayLike, rate: ArrayLike, years: ArrayLike
) -> FloatArray:
    """Levelised cost of energy, per MWh (eq. 6)."""
    yearly = finite("capital", capital) / _discounted_years(rate, years)
    return (yearly + finite("operating_cost", operating_cost)) / finite("aep", aep, above=0)


def npv(
    aep: ArrayLike,
    *,
    price: ArrayLike,
    capital: ArrayLike,
    operating_cost: ArrayLike,
    rate: ArrayLike,
    years: ArrayLike,
) -> FloatArray:
    """Net present value (eq. 7). Subtract any present residual value from `capital`."""
    return _cash_flow(aep, price, operating_cost) * _discounted_years(rate, years) - finite("capital", capital)


def irr(
    aep: ArrayLike, *, price: ArrayLike, capital: ArrayLike, operating_cost: ArrayLike, years: ArrayLike
) -> FloatArray:
    """Internal rate of return: the rate, as a fraction, at which `npv` is zero (section 3.5.4).

    Where revenue does not exceed the operating cost no such rate exists: those results are NaN, and a
    warning counts them.
    """
    cash, outlay, span = np.broadcast_arrays(
        _cash_flow(aep, price, operating_cost),
        finite("capital", capital, above=0),
        finite("years", years, at_least=1),
    )
    solvable = cash > 0
    if not solvable.all():
        warnings.warn(
            f"{(~solvable).sum()} of {cash.size} cash flows have no internal rate of return, since revenue "
            "does not exceed the operating cost. They are NaN; compare such projects by NPV.",
            stacklevel=2,
        )
    payback, span = outlay[solvable] / cash[solvable], span[solvable]
    # The last payment alone bounds the rate from below, and a perpetuity bounds it from above.
    root = elementwise.find_root(
        lambda log_growth, years, payback: np.log(_annuity(log_growth, years) / payback),
        (-np.log(payback) / span - 1e-6, np.log1p(1 / payback) + 1e-6),
        args=(span, payback),
        tolerances={"xatol": 1e-15},
    )
    rates = np.full(cash.shape, np.nan)
    rates[solvable] = np.expm1(root.x)
    return rates[()]
