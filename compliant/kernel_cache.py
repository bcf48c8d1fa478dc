"""Numba's cache of machine code, made to load quickly and to survive damage and a full disk."""

from contextlib import suppress
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys


class KernelCache(FunctionCache):
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            # Numba would first load its whole compiler. Finished code needs only the memory manager.
            rtsys.initialize(target_context)
            found = self._load_overload(sig, target_context)
        except Exception:  # damage can take the form of almost any error
            with suppress(OSError):
                self.flush()
            return None
        # Runs that compile at the same time can leave one signature's code under another's entry.
        return found if found is not None and found.signature.args == tuple(sig) else None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)
