"""Work on a dask.distributed cluster, whose workers may come and go."""

import io
import pickle
import pkgutil
import sys
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import lru_cache
from typing import Any

from coherent.core.errors import CoherentError, ComputationError, InputError
from coherent.core.notices import Transcript, listening, note
from coherent.core.parallel import WorkerDiedError, serial_blas
from coherent.pipeline import fingerprints

#: How long a scheduler has to answer.
CONNECT_SECONDS = 10


class Workers:
    """A scheduler's workers. Each task can be run again, so the loss of one costs only time."""

    def __init__(self, client: Any, address: str) -> None:
        self.client, self.address = client, address

    def as_finished(
        self, function: Callable[[Any, Any], Any], shared: Any, items: Sequence[Any]
    ) -> Iterator[tuple[int, Any]]:
        """Each item's index, with its value or a `WorkerDiedError`. Early items start first."""
        from distributed import KilledWorker, as_completed

        common, parcels = _pack((function, shared)), [_pack(item) for item in items]
        with self._explaining():
            futures = self._submit(common, parcels)
            try:
                for future in as_completed(futures, loop=self.client.loop):
                    index = futures.pop(future)
                    try:
                        value, said = future.result()
                    except KilledWorker:
                        value, said = WorkerDiedError(_DIED), Transcript()
                    future.release()
                    said.replay()
                    yield index, value
            finally:
                for future in futures:
                    future.release()

    def _submit(self, common: bytes, parcels: list[bytes]) -> dict[Any, int]:
        token, version = uuid.uuid4().hex, fingerprints.code_version()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # Scattered data would die with their worker; the scheduler can make a task's again.
            held = self.client.submit(bytes, common, key=f"shared-{token}")
            return {
                self.client.submit(
                    _work, version, held, parcel, key=f"coherent-{token}-{index}", priority=-index
                ): index
                for index, parcel in enumerate(parcels)
            }

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except (CoherentError, MemoryError):
            raise
        except Exception as error:
            if isinstance(error, CancelledError) or self.client.status != "running":
                raise ComputationError(
                    f"The scheduler at {self.address} went away, or cancelled the work. What was "
                    "finished is kept: run it again to go on."
                ) from error
            if isinstance(error, ImportError) or "deserialization" in str(error):
                raise InputError(f"The cluster cannot load the work: {error}\n{_SAME}") from error
            raise


_DIED = "Each worker that tried this died. Give the workers more memory, or see their logs."
_SAME = "Start the scheduler and the workers from the same environment as this command."


@contextmanager
def connected(address: str | None) -> Iterator[Workers | None]:
    """The workers of the scheduler at an address, or None without one."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs dask: pip install 'coherent-sets[dask]'") from None
    example = "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
    if not address.strip():  # dask would start a cluster of its own
        raise InputError(f"The scheduler's address is empty. {example}")
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"No scheduler answers at {address} ({error}). {example}") from error
    try:
        if not client.nthreads():
            note(f"The scheduler at {address} has no workers yet. The work waits for them.")
        yield Workers(client, address)
    finally:
        with suppress(Exception):  # the scheduler may be gone, and the results are safe
            client.close(timeout=2)


def _work(version: str, common: bytes, parcel: bytes) -> tuple[Any, Transcript]:
    if fingerprints.code_version() != version:
        raise InputError(f"A worker has another version of coherent or of its libraries. {_SAME}")
    function, shared = _unpack_once(common)
    with listening(said := Transcript()), serial_blas():
        return function(shared, pickle.loads(parcel)), said


_unpack_once = lru_cache(maxsize=1)(pickle.loads)


def _pack(value: Any) -> bytes:
    """For the wire alone. As bytes, a value is safe from dask's search for tasks in it."""
    import cloudpickle

    class Packer(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, item: Any) -> Any:
            # numba would send a kernel's code, and each worker would have to compile it.
            if type(item).__module__.startswith("numba.") and hasattr(item, "py_func"):
                module, name = item.py_func.__module__, item.py_func.__qualname__
                if module.startswith("coherent.") and vars(sys.modules[module]).get(name) is item:
                    return pkgutil.resolve_name, (f"{module}:{name}",)
            return super().reducer_override(item)

    buffer = io.BytesIO()
    try:
        Packer(buffer, protocol=5).dump(value)
    except (pickle.PicklingError, TypeError, NotImplementedError) as error:
        message = f"This flow cannot be sent to the workers: {error}. Leave --scheduler out."
        raise InputError(message) from error
    return buffer.getvalue()
