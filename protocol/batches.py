"""How encoded messages travel between actors.

Ray passes plain bytes as they are, and takes far longer over any other value. So a call carries one batch each way.
"""

import marshal
from collections.abc import Sequence

# A bidder's number and an encoded message for it.
Addressed = tuple[int, bytes]

# A query that a bidder has answered. The reply is there if the bidder cannot be asked again.
Past = tuple[int, bytes, bytes | None]
# Each message's reply, if it needs one, with the seconds that it took.
Replies = list[tuple[bytes | None, float]]


def pack_messages(messages: Sequence[Addressed], thinking: float = 0) -> bytes:
    return marshal.dumps((list(messages), thinking))


def unpack_messages(batch: bytes) -> tuple[list[Addressed], float]:
    messages, thinking = marshal.loads(batch)
    return messages, thinking


def pack_replies(replies: Replies) -> bytes:
    return marshal.dumps(replies)


def unpack_replies(batch: bytes) -> Replies:
    replies: Replies = marshal.loads(batch)
    return replies
