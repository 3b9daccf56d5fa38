"""Checks of the claims in Crochemore, Kolpakov and Kucherov's paper."""
