"""Calendars, day counts, tenors and the standard CDS dates."""
