"""The four papers' systems and cases, run through the relay."""
