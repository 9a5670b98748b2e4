"""Equations as text, as a graph of operations that can be differentiated, and as a program to evaluate."""
