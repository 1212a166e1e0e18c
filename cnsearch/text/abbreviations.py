"""The abbreviations that are usual in the names of tables and columns."""

_PAIRS = """
    acc:account acct:account addr:address adr:address amt:amount appt:appointment attr:attribute
    avg:average bal:balance cat:category cd:code cfg:configuration cnt:count conf:configuration
    config:configuration ctry:country cust:customer del:deleted dep:department dept:department
    desc:description descr:description dest:destination det:detail dob:birthday doc:document
    dt:date dtl:detail emp:employee env:environment evt:event grp:group hdr:header hist:history
    img:image info:information inv:inventory inv:invoice itm:item lang:language lat:latitude
    lng:longitude loc:location lon:longitude mfg:manufacturer mfr:manufacturer mgr:manager
    msg:message mst:master nbr:number nm:name no:number nr:number num:number ord:order
    org:organisation org:organization pct:percent pkg:package pmt:payment prd:product prod:product
    proj:project pymt:payment qty:quantity rcpt:receipt ref:reference req:request sched:schedule
    seq:sequence src:source stat:status stmt:statement supp:supplier svc:service tbl:table
    tel:phone tel:telephone trans:transaction trx:transaction tx:transaction txn:transaction
    usr:user val:value vend:vendor ver:version whs:warehouse yr:year
"""

EXPANSIONS: dict[str, list[str]] = {}
"""The English words that each abbreviation may stand for."""
for _short, _, _word in (pair.partition(":") for pair in _PAIRS.split()):
    EXPANSIONS.setdefault(_short, []).append(_word)
