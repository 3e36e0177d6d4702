"""The validation of a book or a series over a period: did its VaR hold, and what happened where it did not?"""
