"""Puts back all loggers and handlers after code that may have set up logging in its own way."""

import contextlib
import logging
from collections.abc import Iterator


@contextlib.contextmanager
def logging_kept() -> Iterator[None]:
    """Undo changes to loggers and handlers when the block ends, and keep the handlers open."""
    loggers = {logger: _settings(logger) for logger in _loggers()}
    # `dictConfig` empties these two registries, by which handlers are named and flushed at exit.
    references, named = vars(logging)["_handlerList"], vars(logging)["_handlers"]
    handlers = {handler for reference in references[:] if (handler := reference())}
    handlers.update(handler for logger in loggers for handler in logger.handlers)
    with contextlib.ExitStack() as undo:
        undo.callback(_restore_loggers, loggers, handlers)
        undo.callback(_restore_references, references, references[:])
        undo.callback(named.update, dict(named))
        undo.callback(logging.setLoggerClass, logging.getLoggerClass())
        undo.callback(logging.setLogRecordFactory, logging.getLogRecordFactory())
        for handler in handlers:
            undo.enter_context(_handler_kept(handler))
        yield


def _loggers() -> list[logging.Logger]:
    named = list(logging.root.manager.loggerDict.values())
    return [logging.root, *(each for each in named if isinstance(each, logging.Logger))]


def _settings(logger: logging.Logger) -> dict[str, object]:
    return {
        "level": logger.level,
        "propagate": logger.propagate,
        "disabled": logger.disabled,
        "handlers": logger.handlers[:],
        "filters": logger.filters[:],
    }


def _restore_loggers(
    settings: dict[logging.Logger, dict[str, object]], handlers: set[logging.Handler]
) -> None:
    for logger in _loggers():
        for added in set(logger.handlers) - handlers:
            added.close()
        # A library that was imported meanwhile keeps the handler by which it stays quiet.
        quiet = [each for each in logger.handlers if type(each) is logging.NullHandler]
        unset = _settings(logging.Logger(logger.name)) | {"handlers": quiet}
        vars(logger).update(settings.get(logger, unset))
    logging.root.setLevel(logging.root.level)  # This clears every logger's cache of levels.


def _restore_references(references: list[object], earlier: list[object]) -> None:
    references[:0] = [each for each in earlier if each not in references]


@contextlib.contextmanager
def _handler_kept(handler: logging.Handler) -> Iterator[None]:
    """Ignore `close`, as `basicConfig(force=True)` calls it and a closed file stays closed."""
    attributes = vars(handler)
    before = {"level": handler.level, "formatter": handler.formatter, "filters": handler.filters[:]}
    if "close" in attributes:
        before["close"] = attributes["close"]
    attributes["close"] = lambda: None
    try:
        yield
    finally:
        attributes.pop("close", None)
        attributes.update(before)
