"""YAML in, a validated spec out: bytes to text, text to a document, a document to settings."""
