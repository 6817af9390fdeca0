"""Stages that give features."""
