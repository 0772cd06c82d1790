"""The command switchfleet-serve."""

from __future__ import annotations

import argparse
import fcntl
import json
import logging
import signal
import sys
import threading
import time
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from .. import InputError, MachineError

if TYPE_CHECKING:
    from .config import Config

DONE, MACHINE_FAILED, BAD_INPUT = 0, 1, 2
log = logging.getLogger("switchfleet")


def _survive(work: Callable[[], object]) -> object:
    """A fault of ours is logged, and the fleet gets its next step all the same."""
    try:
        return work()
    except Exception:
        log.exception("an unexpected fault; please report it")
        return False


def serve(config: Config, once: bool) -> int:
    from .broker import PATIENCE_SECONDS, Broker
    from .inbox import Inbox
    from .schedule import step_start
    from .service import Service

    stop, inbox, seconds = threading.Event(), Inbox(), round(60 * config.step_minutes)
    service = Service(config, inbox, lambda commands, status: broker.send(commands, status))
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stop.set())
    broker = Broker(config.mqtt, inbox)

    def keep_polling(poll_seconds: float) -> None:
        while not stop.wait(poll_seconds):
            _survive(service.poll)

    _survive(service.poll)
    if config.openadr and not once:
        threading.Thread(target=keep_polling, args=[config.openadr.poll_seconds], daemon=True).start()
    log.info("in shadow mode: no command is sent" if config.shadow else "in control")
    deadline, has_decided, was_up = time.monotonic() + PATIENCE_SECONDS, False, False
    while not stop.is_set() and not (once and time.monotonic() > deadline):
        # A decision that cannot go out would start timers for switches that never moved.
        if not broker.is_up.wait(0.2):
            if was_up:
                service.write_metrics(broker_is_up=False)
            was_up = False
            continue
        if not was_up and stop.wait(config.listen_seconds):
            break
        was_up, has_decided = True, bool(_survive(service.step))
        if once:
            _survive(service.poll)
            break
        due = step_start(config, time.time()) + seconds
        while time.time() < due and due - time.time() <= seconds and not stop.wait(min(due - time.time(), 1)):
            if was_up and not broker.is_up.is_set():
                service.write_metrics(broker_is_up=False)
                was_up = False
    # The commands that stand expire one by one, so they are the gradual release.
    broker.close(service.latest.commands if service.latest and not config.shadow and not once else ())
    return MACHINE_FAILED if once and not has_decided else DONE


def _run(arguments: argparse.Namespace) -> int:
    from .config import load_config
    from .files import replace
    from .journal import Journal

    config = load_config(arguments.config)
    journal = Journal(config)
    if arguments.log:
        replace(arguments.log, "".join(journal.log_rows()))
    elif arguments.report:
        journal.write_report(arguments.report, config.state / f"report-{arguments.report}.html")
        print(config.state / f"report-{arguments.report}.html")
    elif arguments.replay:
        entry = journal.entry_at(arguments.replay.replace(tzinfo=arguments.replay.tzinfo or config.zone).timestamp())
        found = entry.replay()
        commands = [command._asdict() for command in found.commands]
        same = commands == entry.facts["commands"]
        print(
            json.dumps(
                {
                    "time": found.time,
                    "as_recorded": same,
                    "status": found.result.status,
                    "on": found.on,
                    "commands": commands,
                },
                indent=1,
            )
        )
    else:
        config.state.mkdir(parents=True, exist_ok=True)
        with (config.state / "service.lock").open("w") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise MachineError(f"{config.state}: another service is using it; stop that one") from None
            return serve(config, arguments.once)
    return DONE


def main() -> int:
    parser = argparse.ArgumentParser(
        "switchfleet-serve", description="Runs a fleet over MQTT, under a utility's OpenADR 3 events."
    )
    parser.add_argument("config", type=Path, metavar="CONFIG.toml")
    job = parser.add_mutually_exclusive_group()
    job.add_argument("--once", action="store_true", help="take one step, and end")
    job.add_argument("--log", type=Path, metavar="FILE", help="write the journal as a log for fit")
    job.add_argument("--report", metavar="DAY", help="draw the report of a day in the journal")
    job.add_argument(
        "--replay", type=datetime.fromisoformat, metavar="TIME", help="make the decision of that time again"
    )
    arguments = parser.parse_args()
    logging.basicConfig(level=logging.INFO, format="%(levelname)s: %(message)s")
    try:
        return _run(arguments)
    except ModuleNotFoundError as error:
        log.error("%s; the service needs Python 3.11, and pip install 'switchfleet[serve]'", error)
        return MACHINE_FAILED
    except (InputError, MachineError, OSError) as error:
        log.error("%s", error)
        return BAD_INPUT if isinstance(error, InputError) else MACHINE_FAILED


if __name__ == "__main__":
    sys.exit(main())
