"""The shelf: the one function that moves stock on by a period. Every projection, replay and simulation calls it."""

from lpf_core.numeric.compiled import kernel


@kernel
def advance(net_stock: float, receipts: float, demand: float, lost_sales: bool) -> tuple[float, float, float]:
    """The net stock after a period's receipts and demand, the shortage at its end, and its demand that was not met.

    Net stock is that on hand less the backlog. What is owed stays owed, and new demand joins it unless sales are lost.
    """
    opening = net_stock + receipts
    net_stock = opening - demand
    shortage = max(-net_stock, 0.0)
    if lost_sales:
        net_stock = max(net_stock, min(opening, 0.0))
    return net_stock, shortage, min(shortage, demand)
