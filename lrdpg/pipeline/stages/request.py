"""A task's settings, as the mathematics takes them."""

from dataclasses import fields

from lrdpg.core.types import Request
from lrdpg.store.task import Task


def request_of(task: Task) -> Request:
    given = {field.name: task.settings.get(field.name) for field in fields(Request)}
    return Request(**{name: value for name, value in given.items() if value not in (None, "auto", "none")})
