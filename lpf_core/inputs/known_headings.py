"""The headings under which other systems export each field.

They are those of Shopify, Amazon, QuickBooks, Dynamics, SAP, Odoo, Tally and frePPLe, and the usual words in the
languages of `ingest.vocabulary`. Case, accents, spacing, units and words such as "quantity" do not count.
"""

# ruff: noqa: RUF001

from lpf_core.inputs.declaration import Headings

_AVAILABLE = (
    "available, available to sell, available for sale, available stock, stock available, available inventory, "
    "available physical, available on hand, free stock, free to use, free, afn fulfillable, fulfillable, sellable, "
    "verfügbar, verfügbarer bestand, verfügbare menge, freier bestand, disponible, stock disponible, disponibile, "
    "disponibilità, disponível, estoque disponível, beschikbaar, vrije voorraad, disponibel, disponibelt, "
    "tillgängligt, dostępne, stan dostępny, k dispozici, kullanılabilir, доступно, свободный остаток"
)
ON_HAND = Headings(
    (
        "on hand, stock on hand, inventory on hand, on hand inventory, on hand stock, soh, qoh, in stock, stock, "
        "inventory, stock level, inventory level, stock balance, closing balance, closing stock, closing, ending "
        "inventory, physical inventory, physical stock, variant inventory, unrestricted, unrestricted use, "
        "unrestricted stock, unrestricted use stock, labst, actual quantity, inventoried quantity, counted quantity, "
        "gezählte menge, lagerstand, saldo físico, stav zásoby, utilização livre, libre utilización, frei "
        "verwendbar, bestand, lagerbestand, istbestand, bestandsmenge, lagermenge, auf lager, en stock, stock "
        "physique, stock réel, stock actuel, existencia, existencias, a mano, a la mano, inventario, stock actual, "
        "giacenza, giacenze, esistenza, estoque, em estoque, estoque atual, saldo em estoque, voorraad, op voorraad, "
        "lager, på lager, i lager, lagersaldo, beholdning, lagerbeholdning, varastosaldo, stan, stan magazynowy, "
        "zapas, skladem, stav skladu, zásoba, stok, eldeki, mevcut stok, остаток, остатки, конечный остаток, в "
        "наличии",
        _AVAILABLE,
        "quantity, balance, saldo",
    ),
    net=_AVAILABLE,
    hints="stock, onhand, quantity, invent, bestand, existen, giacenz, estoque, voorraad, lager, avail, verw, остат",
)
LAUNCH_DATE = Headings(
    (
        "launch date, launch day, launch on, on sale from, first day on sale, sales start date, sell start date, "
        "introduction date, phase in date, einführungsdatum, verkaufsstart, date de lancement, fecha de lanzamiento, "
        "data di lancio, data de lançamento",
    )
)
END_DATE = Headings(
    (
        "end date, end of life, end of life date, eol date, last day on sale, on sale until, sales end date, sell end "
        "date, discontinue date, discontinued date, discontinued on, phase out date, auslaufdatum, verkaufsende, date "
        "de fin de vie, fecha de baja",
    )
)
LIKE = Headings(("like, like item, like sku, sells like, reference item, referenzartikel",))
REPLACES = Headings(("replaces, replaces item, replaces sku, supersedes, predecessor, vorgänger, remplace, sustituye",))
ON_ORDER = Headings(
    (
        "ordered in total",  # beside it, Dynamics means sales orders by `On order`
        "on order, on po, on purchase order, on purch order, open po, open purchase orders, incoming, inbound, "
        "stock on order, on order stock, bestellt, bestellbestand, offene bestellmenge, zulauf, "
        "menge in bestellung, en commande, entrant, en pedido, entrante, por recibir, in ordine, ordinato, in arrivo, "
        "em pedido, a receber, in bestelling, besteld, beställt, i bestilling, zamówione, objednáno, siparişte, "
        "в пути, заказано",
        "in transit, ordered, afn inbound shipped",
    ),
    added="afn inbound working, afn inbound receiving",
    hints="onorder, incoming, inbound, intransit, bestellt",
)
BACKLOG = Headings(
    (
        "committed, committed stock, allocated, reserved, on sales order, on so, physical reserved, reserviert, "
        "menge in auftrag, stock réservé, réservé, réservée, reserva, reservado, reservada, comprometido, impegnato, "
        "gereserveerd, reserverat, reservert, zarezerwowane, rezervováno, rezerve, резерв, в резерве",
        "backorder, backorders, backordered, outgoing, rückstand, reliquat",
    ),
    hints="backlog, backorder, commit, allocat",
)
LEAD_DAYS = Headings(
    (
        "lead time days, days lead time, days to deliver, days to delivery, replen days, replenishment days, "
        "planned delivery time, planned deliv time, pl deliv time, plifz, aplfz, "
        "planlieferzeit, delivery lead time, lead time calculation, "
        "procurement lead time days, purchase lead time days, delivery days, liefertage, delay, tage bis auslieferung, "
        "prazo entrega previsto, plazo de entrega previsto",
    ),
    with_unit="lead time, lead, lt, supplier lead time, vendor lead time, purchase lead time, purchasing lead time, "
    "procurement lead time, replenishment lead time, replenishment time, delivery time, supplier delivery time, "
    "levtid, срок, lieferzeit, lieferfrist, beschaffungszeit, wiederbeschaffungszeit, wbz, délai, délai de "
    "livraison, délai fournisseur, délai d'approvisionnement, délai appro, plazo, plazo de entrega, tiempo de "
    "entrega, tempo di consegna, tempi di consegna, prazo, prazo de entrega, levertijd, leveringstid, leveranstid, "
    "ledtid, toimitusaika, czas dostawy, czas realizacji, dodací lhůta, teslim süresi, tedarik süresi, срок поставки",
    hints="lead, daysto, replen, transit, lieferz, wbz, delai, plazo, prazo, levertijd, deliverytime",
)
_SUPPLIER = (
    "vendor, preferred supplier, preferred vendor, primary supplier, primary vendor, main supplier, main vendor, "
    "default supplier, default vendor, lieferant, hauptlieferant, kreditor, fournisseur, proveedor, fornitore, "
    "fornecedor, leverancier, leverantör, leverandør, dostawca, dodavatel, tedarikçi, поставщик",
    "supplier no, supplier number, supplier code, supplier id, vendor no, vendor number, vendor code, vendor id, "
    "lifnr, lieferantennummer, lieferanten nr, lieferant nr, code fournisseur, código proveedor",
    "supplier name, vendor name, lieferantenname, nom fournisseur, nombre proveedor",
)
SUPPLIER = Headings(_SUPPLIER)
SUPPLIER_ITSELF = Headings((*_SUPPLIER, "no, code, id, account", "name, company"))
ORDER_DAYS = Headings(
    (
        "order day, ordering days, ordering day, order weekday, order weekdays, order on, orders on, bestelltage, "
        "bestelltag, jours de commande, jour de commande, días de pedido, día de pedido, giorni d'ordine, besteldagen, "
        "besteldag",
    ),
    hints="orderday, orderingday, weekday, cutoff, bestelltag",
)
MIN_VALUE = Headings(
    (
        "min order value, min order amount, min purchase value, min purchase amount, min amount, min spend, mov, "
        "mindestbestellwert, mindestauftragswert, montant min de commande, montant min, importe mínimo, valor mínimo, "
        "importo minimo, min orderwaarde, minimale orderwaarde, min bestelbedrag",
        "min order, order min, min de commande, pedido mínimo, ordine minimo",
    ),
    hints="min, moq, franco, freefreight, freeshipping, carriage",
)
ORDER_COST = Headings(
    (
        "ordering cost, cost per order, cost of order, fixed order cost, order fee, setup cost, bestellkosten, coût de "
        "commande, coste de pedido, costo de pedido, bestelkosten",
        "freight, freight cost, delivery charge, delivery fee, delivery cost, shipping cost, shipping fee, "
        "frachtkosten, versandkosten, frais de port",
    ),
    hints="freight, fee, charge, shipping, handling, fracht",
)
CLOSED_FROM = Headings(
    (
        "shutdown from, shutdown start, closure from, closure start, holiday from, holiday start, closed start, "
        "geschlossen von, geschlossen ab, betriebsferien von, fermé du, cerrado desde, gesloten van",
    ),
    hints="closed, closure, shutdown, holiday, ferien",
)
CLOSED_TO = Headings(
    (
        "closed until, closed till, closed through, closed end, shutdown to, shutdown until, shutdown end, closure to, "
        "closure end, holiday to, holiday end, geschlossen bis, betriebsferien bis, fermé au, cerrado hasta, "
        "gesloten tot",
    ),
    hints="reopen",
)
REVIEW_PERIOD = Headings(
    ("order cycle, order interval, order frequency, order every, review interval, bestellzyklus, bestellrhythmus",)
)
LEAD_TIME_DEVIATION = Headings(("lead time std, lead time std dev, lead time standard deviation, lead time sd",))
SERVICE_LEVEL = Headings(
    (
        "target service level, service level target, cycle service level, servicegrad, lieferbereitschaft, "
        "taux de service, nivel de servicio, livello di servizio, nível de serviço, servicegraad, уровень сервиса",
    ),
    hints="service",
)
MIN_ORDER = Headings(
    (
        "moq, min order, min order quantity, min purchase, min purchase order, min purchase quantity, min order "
        "size, min lot size, min lot, size min, minimal quantity, vendor moq, supplier moq, bstmi, minbm, "
        "mindestbestellmenge, cantidad mínima, quantidade mínima, mindestmenge, mindestabnahme, mindestlosgröße, min "
        "bestellmenge, min de commande, quantité min de commande, quantité minimale de commande, quantité minimale, "
        "commande min, pedido mínimo, cantidad mínima de pedido, compra mínima, ordine minimo, minimo d'ordine, "
        "lotto minimo, lote mínimo, min afname, minimale afname, minimale bestelhoeveelheid, min bestelhoeveelheid, "
        "minsta orderkvantitet, minste bestilling, minimalne zamówienie, minimální objednávka, min sipariş, "
        "минимальный заказ, минимальная партия",
    ),
    hints="moq, minorder, minqu, mindestbestell",
)
PACK_SIZE = Headings(
    (
        "order multiple, order mult, spq, standard pack quantity, besteleenheid, "
        "size multiple, multiple quantity, quantity multiple, multiple, rounding value, bstrf, order "
        "increment, rundungswert, valor de redondeo, valor de arredondamento, bestellvielfaches, multiple de "
        "commande, múltiplo, multiplo, кратность",
        "pack, ctn quantity, units ctn, units per ctn, quantity per ctn, inner pack, pack quantity, "
        "case pack, case pack size, case pack quantity, case quantity, case size, "
        "carton quantity, carton size, box quantity, quantity per case, quantity per box, quantity per carton, "
        "quantity per pack, units per case, units per box, units per carton, units per pack, pieces per case, "
        "pcs per case, pcs per carton, pcs per box, units case, quantity case, items per case, items per purchase "
        "unit, ve, vpe, verpackungseinheit, packungsgröße, gebinde, gebindegröße, stück pro karton, colisage, pcb, "
        "conditionnement, unidades por caja, uds caja, pezzi per confezione, pezzi per collo, confezione, "
        "unidades por caixa, verpakkingseenheid, colli, kolli, förpackningsstorlek, pakningsstørrelse, "
        "opakowanie zbiorcze, ilość w opakowaniu, balení, koli içi adet, в упаковке",
    ),
    hints="pack, case, carton, ctn, mult, colis, gebinde",
)
UNIT_COST = Headings(
    (
        "purchase price, purchase cost, buying price, buy price, supplier price, vendor price, supplier cost, "
        "vendor cost, cost per item, cost per unit, cost price, cost, item cost, purchase rate, purchases unit price, "
        "einkaufspreis, ek, ek preis, ek netto, einstandspreis, prix d'achat, prix d'achat ht, coût, coût unitaire, "
        "precio de compra, precio compra, precio de coste, coste, costo, coste unitario, costo unitario, "
        "prezzo di acquisto, prezzo acquisto, custo, custo unitário, preço de custo, preço de compra, inkoopprijs, "
        "kostprijs, inköpspris, innkjøpspris, indkøbspris, kostpris, ostohinta, cena zakupu, nákupní cena, "
        "alış fiyatı, maliyet, birim maliyet, закупочная цена, цена закупки, себестоимость",
        "last direct cost, direct unit cost, supply price, aankoopprijs, nákupní, last cost price, "
        "last cost price standard, last purchase price, last cost, latest cost, replacement cost, default cost",
        "average cost, moving price, moving average price, valuation rate, closing balance rate, closing rate, "
        "calc avg, verpr, custo médio, costo medio, coste medio, coût moyen, durchschnittspreis, güncel maliyet",
        "standard cost, standard price, stprs, standardpreis, net price, netpr, nettopreis, preço líquido, precio neto",
    ),
    hints="cost, cout, einkauf, achat, compra, acquist, inkoop, rate",
)
PRICE_UNIT = Headings(("price unit, peinh, preiseinheit, per",))
UNIT_PRICE = Headings(
    (
        "sales price, sales price rate, prodejní, selling price, sell price, variant price, your price, sales unit "
        "price, verkaufspreis, vk, vk preis, prix de vente, precio de venta, precio venta, pvp, prezzo di vendita, "
        "preço de venda, verkoopprijs, försäljningspris, salgspris, cena sprzedaży, prodejní cena, satış fiyatı, "
        "цена продажи",
        "retail price",
        "regular price, list price",
        "price, preis, prix, precio, prezzo, preço, prijs, pris, cena, fiyat, цена",
    )
)
UNIT = Headings(
    (
        "unit of measure, unit of measure code, uom, u m, stock uom, inventory unit, einheit, mengeneinheit, me, "
        "unité, unité de mesure, unidad, unidad de medida, unità di misura, unidade, eenheid, enhet, jednostka, jm, "
        "mj, birim, ед изм",
        "base unit of measure, base unit, bun, meins, bme, basismengeneinheit, order unit, oun, bestellmengeneinheit",
    )
)

_OUTSTANDING = (
    "outstanding, open, remaining, balance, pending, due quantity, quantity due, backordered, to receive, to be "
    "received, not received, still to be delivered, still to be delivered qty, deliver remainder, remaining open, "
    "open po, offen, offene menge, restmenge, restbestellmenge, noch zu liefern, ausstehend, restante, reste à "
    "livrer, reste à recevoir, reliquat, pendiente, por entregar, a fornecer, por recibir, residua, residuo, da "
    "ricevere, pendente, saldo, a receber, openstaand, nog te ontvangen, restantal, utestående, pozostało, zbývá, "
    "kalan, остаток, осталось"
)
_OUTSTANDING_IN_BASE_UNITS = "outstanding qty base, restbestellmenge basis"
QUANTITY = Headings(
    (
        _OUTSTANDING_IN_BASE_UNITS,
        _OUTSTANDING,
        "confirmed, scheduled quantity, expected quantity, incoming, inbound, on order, bestätigte menge",
        "quantity, units, ordered, order quantity, po quantity, purchase quantity, product qty, bestellmenge, "
        "bestellt, commandée, quantité commandée, cantidad pedida, ordinata, quantità ordinata, besteld, "
        "ilość zamówiona, objednáno, sipariş miktarı, заказано",
    ),
    net=f"{_OUTSTANDING_IN_BASE_UNITS}, {_OUTSTANDING}",
    hints="quantity, open, outstand, remain, offen",
)
RECEIVED = Headings(
    (
        "received, fulfilled received, gelen, rcv'd, rcvd, delivered, gr quantity, wemng, geliefert, gelieferte "
        "menge, bereits geliefert, erhalten, reçue, reçu, livrée, recibida, recibido, ricevuta, recebida, ontvangen, "
        "mottaget, dostarczono, dodáno, teslim alınan, получено",
        "cancelled quantity, canceled quantity",
    ),
    added="cancelled quantity, canceled quantity",
    hints="receiv",
)
DELIVERY_DATE = Headings(
    (
        "confirmed delivery date, confirmed receipt date, confirmed date, revised eta, bestätigter liefertermin",
        "expected receipt date, expected delivery date, expected delivery, expected date, expected arrival, "
        "expected arrival date, estimated arrival, estimated arrival date, estimated delivery date, expected on, "
        "expected, eta, eta date, arrival, arrival date, erwartetes wareneingangsdatum, arrivée prévue, "
        "llegada prevista, fecha prevista, date prévue, data prevista, previsão de entrega, verwachte leverdatum",
        "delivery date, deliv date, delivery, receipt date, item delivery date, eindt, lieferdatum, liefertermin, "
        "wareneingang, date de livraison, date de livraison prévue, livraison, date de réception, fecha de entrega, "
        "fecha entrega, fecha entrega esperada, data de remessa, entrega, data di consegna, data consegna, consegna, "
        "data de entrega, leverdatum, leveringsdato, leveransdatum, toimituspäivä, data dostawy, termin dostawy, "
        "datum dodání, teslim tarihi, дата поставки, дата поступления, delivery week, lieferwoche",
        "promised receipt date, promised date, promise date",
        "planned receipt date, planned date, date planned, scheduled date, schedule date, due date, due on, due, "
        "due date receive by, receive by, doc due date, end date, termin",
        "requested receipt date, requested delivery date, requested date, required by, required date, req date, need "
        "by date",
    ),
    hints="ship, etd, deliv, arriv, expect, receipt, liefer",
)
ORDER_DATE = Headings(
    (
        "ordering date, ordered on, date ordered, date order, po date, purchase order date, purchase date, "
        "bestelldatum, date de commande, fecha de pedido, fecha pedido, data ordine, data do pedido, besteldatum, "
        "orderdatum, data zamówienia, datum objednávky, sipariş tarihi, дата заказа",
        "document date, doc date, confirmation date, belegdatum, bedat",
        "created at, created on, created",
    )
)
STATUS = Headings(("line status", "status, statut, état, estado, stato, статус", "order status, po status", "state"))

START = Headings(
    (
        "start date, starts, starts at, starts on, from, from date, date from, valid from, begin, begin date, first "
        "day, promo start, promotion start, start week, week start, week start date, von, ab, beginn, startdatum, "
        "gültig von, gültig ab, début, date de début, date début, du, inicio, fecha de inicio, fecha inicio, desde, "
        "inizio, data inizio, dal, data de início, data início, van, begindatum, fra, från, od, data od, başlangıç, "
        "с, начало, дата начала",
    )
)
END = Headings(
    (
        "end date, ends, ends at, ends on, to, to date, date to, valid to, valid until, until, through, last day, "
        "promo end, promotion end, end week, week end, week end date, finish, bis, ende, enddatum, gültig bis, fin, "
        "date de fin, date fin, au, fecha de fin, fecha fin, hasta, fine, data fine, al, fim, data de fim, data fim, "
        "até, tot, einde, einddatum, til, till, slut, do, data do, bitiş, по, конец, окончание, дата окончания",
    )
)
EVENT_NAME = Headings(
    (
        "event, event name, promotion, promotion name, promo, promo name, campaign, campaign name, holiday, aktion, "
        "kampagne, ereignis, événement, campagne, evento, promoción, campaña, promozione, promoção, campanha, actie, "
        "kampanj, promocja, akce, kampanya, акция, событие",
        "event type, promotion type, promo type, mechanic, type, nom, nombre, nome, naam, navn, nazwa, название",
        "promotion id, promo id, campaign id, event id",
    )
)
VALUE = Headings(
    (
        "override, override value, new forecast, adjusted forecast, new value, corrected, corrected value, correction, "
        "corrected demand, corrected sales, wert, valeur, valor, valore, waarde, значение",
        "quantity, units, demand",
    )
)
CHANGE = "uplift, change, increase, adjustment, lift, änderung, variation, hausse, cambio, variazione, изменение"
FACTOR = Headings(("multiplier, faktor, facteur, coefficient, fattore, fator, коэффициент",), with_unit=CHANGE)
REASON = Headings(
    ("why, justification, grund, begründung, raison, motif, motivo, razón, reden, årsak, powód, důvod, причина",)
)
FORECAST = Headings(("fcst, prognose, prévision, previsión, previsione, previsão, прогноз",))

DESCRIPTIONS = (
    "description, item description, product description, item name, product name, title, bezeichnung, beschreibung, "
    "désignation, libellé, descripción, descrizione, descrição, omschrijving, opis, popis, описание, наименование"
)
# The numbers by which a supplier knows an item
SUPPLIERS_NUMBERS = (
    "supplier item, supplier item no, supplier item number, supplier sku, supplier part no, supplier part number, "
    "vendor item, vendor item no, vendor item number, vendor sku, vendor part no, vendor part number, mpn, "
    "manufacturer part number, barcode, ean, gtin, upc, lieferantenartikelnummer, référence fournisseur"
)
# Columns that are for the reader
REMARKS = (
    f"{DESCRIPTIONS}, comment, comments, note, notes, remark, remarks, memo, kommentar, bemerkung, notiz, "
    "commentaire, comentario, commento, opmerking, uwagi, комментарий, author, owner, planner"
)
# Parts of the headings of columns that tell the bins and batches of an item apart
PLACES = (
    "bin, batch, lot, location, warehouse, whs, godown, site, plant, store, shop, branch, depot, shelf, rack, zone, "
    "serial, pallet, expir, best before, sloc, lgort, werk, lager, charge, platz, mhd, emplacement, entrepot, magasin, "
    "almacen, ubicacion, bodega, magazzino, ubicazione, armazem, deposito, locatie, magazijn, magazyn, sklad, depo, "
    "склад, партия, section"
)
