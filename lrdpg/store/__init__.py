"""The stored formats. Only this package knows how results lie on disk."""
