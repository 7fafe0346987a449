"""The explorer's tabs, and the sliders of the lessons. Start at explorer.py or live.py.

Every panel draws into a picture widget, so that figures neither flicker nor pile up.
"""
