"""One module a section. Each prints its tables from `report`."""
