"""The chapters of a validation, put together."""

from pathlib import Path

from ...render.validation import Validation
from ...schemas.settings.root import Settings
from ...schemas.units import unit_sign
from ...schemas.wording import describe_measure, step_of
from ...store.reader import Reader
from .challengers import challengers_chapter, parameters_chapter
from .exceptions import exceptions_chapter
from .record import limits_chapter, provenance_chapter, restatements_chapter
from .subject import ValidationRequest, read_subject
from .testing import attribution_chapter, light_chapter, tests_chapter


def validate(reader: Reader, settings: Settings, folder: Path, request: ValidationRequest) -> Validation:
    subject = read_subject(reader, settings, folder, request)
    track, unit = subject.track, subject.unit if subject.book else unit_sign(subject.unit)
    step = step_of(subject.days.row(-1, named=True))
    measure = describe_measure("var", track["level"], 1, "" if subject.book else track["side"], step)
    of_model = "" if subject.book else f" by {track['model']}"
    chapters = [
        light_chapter(subject),
        exceptions_chapter(subject, reader, settings, folder),
        limits_chapter(subject, reader, settings),
        tests_chapter(subject),
        attribution_chapter(subject),
        challengers_chapter(subject, reader),
        parameters_chapter(subject, reader),
        restatements_chapter(subject),
        provenance_chapter(subject, reader, settings),
    ]
    return Validation(
        f"Validation of {subject.name}, {subject.start} to {subject.end}",
        f"The {measure}{of_model}{f', in {unit}' if unit else ''}.",
        {"name": subject.name, **track, "start": subject.start, "end": subject.end, "unit": subject.unit},
        chapters,
        " %" * (unit == "%"),
    )
