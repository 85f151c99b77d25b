"""Spreading a job's work over the cores that it was given. Results keep their order, so no bit depends on them."""

import multiprocessing
import signal
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
_task: Callable[[Any], Any]


def in_threads(function: Callable[[Item], Result], items: Iterable[Item], workers: int) -> Iterator[Result]:
    """For work that releases the GIL: unpacking, kernels and large arrays."""
    if workers == 1:
        return map(function, items)
    return _in_order(ThreadPoolExecutor(workers), function, items, workers + 1)


def in_processes(function: Callable[[Item], Result], items: list[Item], workers: int) -> Iterator[Result]:
    """The workers are forked, so `function` and all that it holds are shared and not copied."""
    if workers == 1 or len(items) < 2:
        return map(function, items)
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), _adopt, (function,))
    return _in_order(pool, _run, items, 2 * workers)


def _in_order(pool: Executor, function: Callable[[Any], Any], items: Iterable[Any], ahead: int) -> Iterator[Any]:
    """Unlike Executor.map, this keeps few results waiting, and so bounds memory."""
    with pool:
        waiting: deque[Future] = deque()
        for item in items:
            waiting.append(pool.submit(function, item))
            if len(waiting) >= ahead:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()


def _adopt(function: Callable[[Any], Any]) -> None:
    global _task
    _task = function
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C is for the parent to answer


def _run(item: Any) -> Any:
    return _task(item)
