"""How encoded messages travel between actors.

Ray passes plain bytes as they are, and takes far longer over any other value. So a call carries one batch each way,
in `marshal`'s format: the messages with the seconds to think about each, and each reply with the seconds that it took.
"""

# A bidder's number and an encoded message for it.
Addressed = tuple[int, bytes]

# A query that a bidder has answered. The reply is there if the bidder cannot be asked again.
Past = tuple[int, bytes, bytes | None]
