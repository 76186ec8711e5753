"""Fitting to serosurveys and case series."""
