"""MkDocs finds hooks by their path, and this one is the same in a checkout and in a wheel."""

from gateway.manual.hooks import on_config, on_files, on_page_markdown

__all__ = ["on_config", "on_files", "on_page_markdown"]
