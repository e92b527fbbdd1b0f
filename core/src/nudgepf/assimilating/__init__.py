"""Driving a filter through readings, and judging how it fares."""
