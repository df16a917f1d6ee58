"""Runs a Windows DLL in the Unicorn processor emulator, on any system."""
