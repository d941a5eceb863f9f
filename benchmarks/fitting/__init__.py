"""Fits the numbers of `pf_localization/fitted.py`, and checks them on buildings that the fit has not seen."""
