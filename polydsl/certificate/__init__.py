"""Certificates, their file format and the exact checker."""
