"""Measures the numbers that checks judge, and turns the verdicts into letters. It gives no verdict itself."""
