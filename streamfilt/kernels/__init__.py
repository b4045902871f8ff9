"""Compiled loops on planes, shared by the stages, and the tools to write them."""
