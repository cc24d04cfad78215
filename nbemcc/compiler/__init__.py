"""Turns models, studies and queries into circuits."""
