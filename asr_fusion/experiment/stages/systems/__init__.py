"""Stages that give state scores."""
