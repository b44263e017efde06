"""The formats that mark themselves, a file each. `dispatch` chooses among them and the tables."""
