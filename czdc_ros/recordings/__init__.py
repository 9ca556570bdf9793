"""Readers and writers of recordings, and a simulator."""
