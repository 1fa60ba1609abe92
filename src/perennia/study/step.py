"""What every workflow script does around its own few lines."""

import gc
import resource
import sys
import time
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from perennia.errors import FAULT, InputError

_QUIET_SECONDS = 3.0
Result = TypeVar("Result")


class Step:
    """A job's files and settings, as the workflow hands them over."""

    def __init__(self, job: Any) -> None:
        self.input, self.output, self.params, self.wildcards = job.input, job.output, job.params, job.wildcards
        self.threads: int = job.threads
        self.label: str = job.rule
        self._log, self._last_shown = Path(job.log[0]), -_QUIET_SECONDS
        self._log.write_text(f"{job.rule} {dict(job.wildcards.items())}\n", encoding="utf-8")

    def say(self, news: str) -> None:
        """Tell the user, and the log."""
        print(f"{self.label}: {news}", file=sys.stderr, flush=True)
        self.record(news)

    def progress(self, news: str) -> None:
        """The log gets every line, and the user one every few seconds."""
        if time.monotonic() - self._last_shown < _QUIET_SECONDS:
            self.record(news)
        else:
            self._last_shown = time.monotonic()
            self.say(news)

    def record(self, text: str) -> None:
        with self._log.open("a", encoding="utf-8") as log:
            print(text, file=log)

    @contextmanager
    def forgiving(self, instead: Callable[[str], object]) -> Iterator[None]:
        """A fault that one unit's data bring out must not cost the others. `instead` is given the reason.

        Bad input still stops the run. So does a lack of memory or disk, since another try may succeed.
        """
        try:
            yield
        except (InputError, MemoryError, OSError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # a panic in the sampler's Rust is no Exception
            self.record(traceback.format_exc())
            self.say(reason := f"{FAULT} ({type(error).__name__}); please report it, with {self._log}")
            instead(reason)

    def attempt(self, work: Callable[[], Result], instead: Callable[[str], Result]) -> Result:
        """What `work` returns or, after a fault, what `instead` makes of the reason."""
        results: list[Result] = []
        with self.forgiving(lambda reason: results.append(instead(reason))):
            results.append(work())
        return results[0]


@contextmanager
def step(script_globals: Mapping[str, Any]) -> Iterator[Step]:
    """Bad input ends the job with its message alone. Linear algebra keeps to one thread, so sums keep their order."""
    gc.freeze()  # what was imported lives to the end, and searching it for garbage takes a good part of a short job
    job = Step(script_globals["snakemake"])
    try:
        with threadpool_limits(1):
            yield job
    except InputError as error:
        job.say(error.listing())
        sys.exit(1)
    except Exception:
        job.record(traceback.format_exc())
        raise
    used = resource.getrusage(resource.RUSAGE_SELF)
    megabytes = used.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    job.record(f"done: {used.ru_utime + used.ru_stime:.1f} s of processor time, {megabytes:.0f} MB at most")
