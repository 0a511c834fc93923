"""Reads a laboratory's file as it comes."""
