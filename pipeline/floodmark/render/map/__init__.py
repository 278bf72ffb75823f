"""The map: one page, which either holds a run or fetches runs from ``floodmark serve``.

Python works out every figure and sentence. The scripts in ``assets/`` only draw them.
"""
