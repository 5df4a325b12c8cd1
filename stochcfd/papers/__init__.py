"""The figures and tables of the papers. Each paper is a package with a dict `ITEMS`."""
