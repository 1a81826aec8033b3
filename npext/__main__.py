"""The command line: ``python -m npext run`` and ``python -m npext stream``."""

import argparse
import sys

from ._patch import BIT_GENERATORS

_MOST_STREAMS = 4096
_LAST_RING = 255


def _generator_name(text: str) -> str:
    return text.lower().removesuffix("bitgen")


def _natural(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"expected a whole number from 0 up, got {text!r}")
    return int(text)


def _add_run(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    run = commands.add_parser(
        "run",
        help="run a program with numpy.random patched",
        usage="%(prog)s [-h] [--bit-generator NAME] [--report] (SCRIPT | -m MODULE) [ARGUMENT ...]",
        description="Run a script or a module as Python would, with numpy.random patched. It gives "
        "the same numbers, faster. Whatever follows the script or module is its own.",
        allow_abbrev=False,
    )
    run.set_defaults(act=_run, parser=run)
    run.add_argument(
        "--bit-generator",
        type=_generator_name,
        choices=BIT_GENERATORS,
        metavar="NAME",
        help=f"run on one of {', '.join(BIT_GENERATORS)}, which changes the numbers",
    )
    run.add_argument(
        "--report", action="store_true", help="afterwards, say which calls were fast, on stderr"
    )
    run.add_argument("-m", dest="module", metavar="MODULE", help="run a module, as python -m does")
    run.add_argument("script", nargs="?", metavar="SCRIPT", help="a file, a folder or a zip file")


def _run(parser: argparse.ArgumentParser, options: argparse.Namespace) -> int:
    from ._patch import run_program

    if not (target := options.module or options.script):
        parser.error("name a script, or a module after -m")
    is_module = options.module is not None
    run_program(target, options.rest, is_module, options.bit_generator, options.report)
    return 0


def _add_stream(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    stream = commands.add_parser(
        "stream",
        help="write a generator's raw words to standard output",
        description="Write raw little-endian words to standard output until it is closed: "
        "32-bit words for kiss, 64-bit words for the others.",
    )
    stream.set_defaults(act=_stream, parser=stream)
    add = stream.add_argument
    add("name", type=_generator_name, choices=BIT_GENERATORS, help="or the name of the class")
    add("--seed", type=_natural, metavar="N", help="default: entropy from the system")
    add("--bytes", type=_natural, metavar="N", help="stop after N bytes")
    add = stream.add_mutually_exclusive_group().add_argument
    add("--spawn", type=_natural, metavar="N", help="interleave N spawned children, word by word")
    add("--seeds", type=_natural, metavar="N", help="interleave N consecutive seeds, word by word")
    add("--lane", type=_natural, metavar="RING", help="rule30 only: the bits of one ring, 0 to 255")


def _stream(parser: argparse.ArgumentParser, options: argparse.Namespace) -> int:
    from . import bitgen
    from ._stream import write_stream

    for count in options.spawn, options.seeds:
        if count is not None and not 1 <= count <= _MOST_STREAMS:
            parser.error(f"the number of streams must be between 1 and {_MOST_STREAMS}")
    if options.lane is not None and (options.name != "rule30" or options.lane > _LAST_RING):
        parser.error(f"--lane takes a ring of rule30, from 0 to {_LAST_RING}")
    if sys.stdout is None or sys.stdout.isatty():
        parser.error("the output is binary; pipe it to a program or a file")
    return write_stream(getattr(bitgen, BIT_GENERATORS[options.name]), options)


def _count_our_words(words: list[str]) -> int:
    """Return where a program's own arguments start. argparse would take some of them for ours."""
    if words[:1] == ["run"]:
        for place in range(1, len(words)):
            word, before = words[place], words[place - 1]
            is_target = before in ("-m", "--") or not word.startswith("-")
            if (is_target and before != "--bit-generator") or (word[:2] == "-m" and word[2:]):
                return place + 1
    return len(words)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m npext", description="Tools of npext.")
    commands = parser.add_subparsers(required=True, metavar="COMMAND", prog=parser.prog)
    _add_run(commands)
    _add_stream(commands)
    words = sys.argv[1:]
    ours = _count_our_words(words)
    options = parser.parse_args(words[:ours], argparse.Namespace(rest=words[ours:]))
    return int(options.act(options.parser, options))


if __name__ == "__main__":
    sys.exit(main())
