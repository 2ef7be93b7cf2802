"""Obligations are met by a timetable: which sites are ordered on which days.

| File | Answers |
| --- | --- |
| `obligation` | How many people does a network leave short? |
| `calendar` | What does a timetable put on air by each due day? |
| `licence` | So what is its verdict? Of two timetables, the one with the lower verdict is better |
| `cover`, `growing`, `set_cover` | Which sites meet one day's obligations for the least money? |
| `cashflow`, `timetabling` | On which days can they be ordered? |
| `exhaustive` | With few sites: is any other timetable better? |
| `today` | What is ordered today, and what may the objective spend? |
"""
