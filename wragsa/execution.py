"""Execute one notebook with papermill, in this interpreter's environment."""

import logging
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import gettempdir
from typing import Any
from uuid import uuid4

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError


class NotebookError(ValueError):
    """A notebook did not run to its end. `bad_input` holds the message alone if the cause was a ValueError."""

    bad_input = ""


class _OwnKernel(AsyncKernelManager):
    def __init__(self, **options: Any) -> None:
        # With no folders to search, a user's own "python3" kernel cannot stand in for this one.
        super().__init__(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **options)
        if sys.platform != "win32":  # sockets in files: parallel builds cannot race for a port
            self.transport, self.ip = "ipc", str(Path(gettempdir()) / f"wragsa-{uuid4().hex}")


def execute(
    source: Path,
    workspace: Path,
    parameters: Mapping[str, Any] | None = None,
    data: Path | None = None,
    cwd: Path | None = None,
) -> nbformat.NotebookNode:
    """Run `source`, with everything that it writes under `workspace`, and return it with its outputs."""
    settings = {"WRAGSA_OUTPUT": str(workspace.resolve()), "TQDM_DISABLE": "1", "PYTHONSAFEPATH": "1"}
    settings["MPLBACKEND"] = "module://matplotlib_inline.backend_inline"
    if data:
        settings["WRAGSA_DATA"] = str(data.resolve())
    logging.getLogger("papermill").setLevel(logging.ERROR)
    try:
        with _environment(settings):
            executed = papermill.execute_notebook(
                nbformat.read(source, 4),  # papermill would take braces in a path for a template
                None,
                parameters=dict(parameters or {}),
                kernel_name="python3",
                progress_bar=False,
                cwd=cwd or source.parent,
                kernel_manager_class=_OwnKernel,
                shutdown_kernel="immediate",
            )
    except papermill.PapermillExecutionError as error:
        opening = error.source.strip().splitlines()[0]
        failure = NotebookError(
            f"{source.name} failed in cell In [{error.exec_count}], which begins `{opening}`:\n"
            f"{error.ename}: {error.evalue}"
        )
        failure.bad_input = error.evalue if error.ename in ("ValueError", "ModelError") else ""
        raise failure from None
    except DeadKernelError:
        raise NotebookError(f"The kernel died while running {source.name}: is memory short?") from None
    return _tidy(executed)


@contextmanager
def _environment(settings: Mapping[str, str]) -> Iterator[None]:
    """Papermill passes no environment of its own to the kernel."""
    before = dict(os.environ)
    os.environ.update(settings)
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)


def _tidy(notebook: nbformat.NotebookNode) -> nbformat.NotebookNode:
    """Drop clock times, paths and versions, so that equal results give equal files."""
    notebook.metadata = {"kernelspec": notebook.metadata.kernelspec, "language_info": {"name": "python"}}
    for cell in notebook.cells:
        cell.metadata = {"tags": cell.metadata.tags} if cell.metadata.get("tags") else {}
    return notebook
