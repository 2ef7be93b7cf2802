"""Plan for obligations first, the earliest first. The objective decides among plans that meet them.

`duties` says what one is, `cover` finds the cheapest sites that meet a day's, and `licence`
turns all days' into today's orders.
"""
