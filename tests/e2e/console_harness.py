"""Shorthand for tests of the console."""

import unittest
import urllib.parse

from browser import Browser


class ConsoleTest(unittest.TestCase):
    """One browser for the class. A script error or a breach of the security policy fails a test."""

    @classmethod
    def setUpClass(cls):
        cls.browser = Browser()
        cls.addClassCleanup(cls.browser.close)
        super().setUpClass()

    def tearDown(self):
        self.browser.emulate()
        self.assertEqual(self.browser.faults(), [])

    def visit(self, page="", **query):
        self.browser.open(f"{self.server.url}/console#/{page}?{urllib.parse.urlencode(query)}")
        self.browser.settle()

    def column(self, number):
        """The selector of the cells of a column, counted from 1."""
        return f"main td:nth-child({number})"
