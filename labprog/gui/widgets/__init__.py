"""Widgets that pages and dialogs share. They know nothing of sessions."""
