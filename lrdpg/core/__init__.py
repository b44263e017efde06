"""The mathematics: arrays and small frozen dataclasses in and out. No paths, config or pandas."""
