from lrdpg.store.task import Task

__all__ = ["Task"]
