"""Run tasks on local processes or on a Dask cluster.

`LocalPool` and `DaskPool` are context managers with the same methods: `capacity`, `submit` and
`result`.
"""

import logging
import operator
import os
import pickle
import shutil
import signal
import sys
import tempfile
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

_ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
# A larger result comes back in a file, at a quarter of the pipe's cost.
_MAX_PIPE_BYTES = 1_000_000
_PARENT_POLL_SECONDS = 0.2


class WorkerLostError(ChildProcessError):
    """A local worker died. The pool has dropped all its tasks, and is ready for new ones."""


class LocalPool:
    """A pool of `count` processes on this machine.

    They start afresh and do not import the user's script, so it needs no `__main__` guard.
    """

    def __init__(self, count: int) -> None:
        self._count = count
        self._folder = ""  # a temporary one for large results, while the processes run
        self._executor: Any = None

    @staticmethod
    def cores() -> int:
        """Count the cores that this process may use, within a container's or batch job's limit."""
        from loky import cpu_count

        return cpu_count()

    def capacity(self) -> int:
        """Return the number of tasks that can run at once."""
        return self._count

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        """Queue a call, and start the processes if they are not running."""
        with self._detecting_lost_workers():
            if self._executor is not None:
                return self._executor.submit(_call, self._folder, function, *arguments)
            from loky import ProcessPoolExecutor

            self._folder = tempfile.mkdtemp(prefix="dsgepy-blocks-")
            self._executor = ProcessPoolExecutor(
                self._count,
                initializer=_AfterImport(_initialise_worker),
                initargs=(os.getpid(), self._folder),
                env=_ONE_THREAD,
            )
            with _ignoring_ctrl_c():
                return self._executor.submit(_call, self._folder, function, *arguments)

    def result(self, future: Future[Any]) -> Any:
        """Wait for a call's result, and read it from its file if it is large."""
        with self._detecting_lost_workers():
            result = future.result()
        if isinstance(result, _Payload):
            return result.load()
        return result

    def __enter__(self) -> None:
        """Do nothing, as the processes start with the first task."""

    def __exit__(self, *_: object) -> None:
        if self._executor is not None:
            self._executor.shutdown(kill_workers=True)
            self._executor = None
            shutil.rmtree(self._folder, ignore_errors=True)

    @contextmanager
    def _detecting_lost_workers(self) -> Iterator[None]:
        try:
            yield
        except BrokenExecutor as error:
            self.__exit__()
            raise WorkerLostError(
                "The workers keep dying, perhaps for lack of memory. "
                "Try fewer workers or smaller blocks."
            ) from error


class _AfterImport:
    """A function that imports dsgepy before it is itself unpickled.

    A new worker would otherwise import `forecasts` first, and might find a user's file of that
    name. Importing dsgepy makes it find ours.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def __call__(self, *arguments: Any) -> Any:
        return self._function(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        # The result is wrapped again, as a Dask scheduler unpickles it and sends it on.
        steps = (_CallOnLoad(import_module, "dsgepy"), _CallOnLoad(_AfterImport, self._function))
        return operator.getitem, (steps, 1)


class _CallOnLoad:
    """An object that is unpickled as the result of `function(argument)`."""

    def __init__(self, function: Callable[[Any], Any], argument: object) -> None:
        self._call = (function, (argument,))

    def __reduce__(self) -> tuple[Any, ...]:
        return self._call


class _Payload(NamedTuple):
    """A large result whose arrays travel in a file, as out-of-band buffers of pickle protocol 5.

    Attributes:
        path: The file, which holds the buffers one after another.
        pickled: The result without them.
        sizes: The length of each buffer in bytes.
    """

    path: Path
    pickled: bytes
    sizes: list[int]

    def load(self) -> Any:
        """Rebuild the result, and delete its file."""
        with self.path.open("rb") as file:
            arrays = [np.fromfile(file, np.uint8, size) for size in self.sizes]
        self.path.unlink()
        return pickle.loads(self.pickled, buffers=[array.data for array in arrays])


def _call(folder: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function on a worker. Return a large result as a `_Payload`, if `folder` has room."""
    result = function(*arguments)
    buffers: list[pickle.PickleBuffer] = []
    pickled = pickle.dumps(result, protocol=5, buffer_callback=buffers.append)
    sizes = [buffer.raw().nbytes for buffer in buffers]
    if sum(sizes) > _MAX_PIPE_BYTES:
        path = Path(folder, uuid.uuid4().hex)
        try:
            with path.open("wb") as file:
                file.writelines(buffer.raw() for buffer in buffers)
            return _Payload(path, pickled, sizes)
        except OSError:
            path.unlink(missing_ok=True)
    return result


@contextmanager
def _ignoring_ctrl_c() -> Iterator[None]:
    """Ignore Ctrl-C within the block, where this thread is allowed to.

    Processes that start in the block inherit that, so none dies with a traceback while it is
    still importing.
    """
    handler = signal.getsignal(signal.SIGINT)
    if handler is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _initialise_worker(parent_pid: int, folder: str) -> None:
    """Make a worker leave Ctrl-C to its parent, and exit when the parent does."""
    import psutil

    def exit_with_parent() -> None:
        with suppress(psutil.NoSuchProcess):
            parent = psutil.Process(parent_pid)
            # A killed process stays as a zombie until its own parent waits for it, which may in
            # turn be waiting for the workers to close their output.
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_PARENT_POLL_SECONDS)
        shutil.rmtree(folder, ignore_errors=True)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=exit_with_parent, daemon=True).start()


def is_dask_client(value: object) -> bool:
    """Say whether a value is a Dask client, without importing Dask."""
    return "distributed" in sys.modules and isinstance(value, sys.modules["distributed"].Client)


class DaskPool:
    """A Dask cluster, given as a client or as its scheduler's address.

    The cluster may grow and shrink during a run. Dask itself repeats the tasks of a lost worker.
    """

    def __init__(self, cluster: Any) -> None:
        self._cluster = cluster

    def __enter__(self) -> None:
        if isinstance(self._cluster, str):
            self._client = _connect(self._cluster)
        else:
            self._client = self._cluster
        self._executor = self._client.get_executor(pure=False)
        with self._explaining_failures():
            if not self._client.nthreads():
                warnings.warn(
                    "The Dask scheduler has no workers yet. The run waits for one.", stacklevel=2
                )

    def capacity(self) -> int:
        """Return the number of tasks to keep submitted: one a thread, and half as many queued."""
        with self._explaining_failures():
            threads = sum(self._client.nthreads().values())
        return threads + threads // 2 + 1

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        """Queue a call."""
        with self._explaining_failures():
            # The call goes as one callable, so that Dask does not search the arguments for tasks.
            return self._executor.submit(_AfterImport(partial(function, *arguments)))

    def result(self, future: Future[Any]) -> Any:
        """Wait for a call's result."""
        with self._explaining_failures():
            return future.result()

    def __exit__(self, *_: object) -> None:
        if self._client.status == "running":
            self._executor.shutdown(wait=False)
        if self._client is not self._cluster:
            # Closing a client while it tries to reconnect would log a traceback.
            log = logging.getLogger("distributed.client")
            was_disabled = log.disabled
            log.disabled = True
            try:
                self._client.close()
            finally:
                log.disabled = was_disabled

    @contextmanager
    def _explaining_failures(self) -> Iterator[None]:
        """Replace the cluster's errors with clearer ones. A task's own errors stay."""
        from distributed import KilledWorker

        try:
            yield
        except KilledWorker as error:
            raise ChildProcessError(
                "Dask's workers keep dying on one task, perhaps for lack of memory. "
                "Try smaller blocks."
            ) from error
        except ImportError as error:
            raise ValueError(
                f"The Dask cluster cannot run dsgepy: {error}. Install it there too."
            ) from error
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, CancelledError | OSError):
                raise
            raise ConnectionError("The connection to the Dask scheduler is lost.") from error


def _connect(address: str) -> Any:
    if ":" not in address:
        raise ValueError(
            f"A Dask scheduler's address is written like tcp://10.0.0.1:8786, not {address!r}."
        )
    try:
        from distributed import Client
    except ImportError:
        raise ValueError(
            'A scheduler needs Dask. In the clone, run: pip install ".[cluster]"'
        ) from None
    try:
        return Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(f"No Dask scheduler answers at {address}: {error}") from None
