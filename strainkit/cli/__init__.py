"""The `strainkit` command. Help and the refusal of a bad option come before the library is loaded."""

import argparse
import codecs
import io
import sys
import unicodedata
import warnings
from collections.abc import Sequence

from tqdm import tqdm

from strainkit.cli.messages import with_options
from strainkit.cli.options import parse
from strainkit.errors import InputError, InputWarning


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper) and not stream.encoding.lower().startswith("utf"):
            codecs.register_error("spell", _spelled)
            stream.reconfigure(errors="spell")
    options = argparse.Namespace()

    def tell(label: str, message: object) -> None:
        tqdm.write(f"{label}: {with_options(message, options)}", file=sys.stderr)

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = lambda message, *_: tell("note", message)
            parse(sys.argv[1:] if arguments is None else arguments, options)
            from strainkit.cli.commands import run

            run(options)
    except InputError as error:
        tell("strainkit: error", error)
        return 2
    except KeyboardInterrupt as stop:
        print(f"strainkit: interrupted{''.join(f'. {each}' for each in stop.args)}", file=sys.stderr)
        return 130
    return 0


def _spelled(error: UnicodeError) -> tuple[str, int]:
    """Such as sigma for σ, in an encoding that lacks it."""
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    name = unicodedata.name(letter, "")
    plain = unicodedata.normalize("NFKD", letter).replace("−", "-").encode("ascii", "ignore").decode()
    return name.split()[-1].lower() if name.startswith("GREEK") else plain or "?", error.start + 1
