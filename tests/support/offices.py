"""A small Django application, with content types, a generic key and tenants."""

OFFICES = """
CREATE TABLE django_content_type (id INTEGER PRIMARY KEY, app_label TEXT, model TEXT);
INSERT INTO django_content_type VALUES (1, 'net', 'site'), (2, 'net', 'device'), (3, 'net', 'gone');
CREATE TABLE net_tenant (id INTEGER PRIMARY KEY, name TEXT);
INSERT INTO net_tenant VALUES (1, 'Paperco'), (2, 'Inkworks');
CREATE TABLE net_site (id INTEGER PRIMARY KEY, name TEXT, tenant_id INTEGER REFERENCES net_tenant);
INSERT INTO net_site VALUES (1, 'Bergen', 1), (2, 'Tromso', 1), (3, 'Malmo', 2);
CREATE TABLE net_device (id INTEGER PRIMARY KEY, name TEXT, site_id INTEGER REFERENCES net_site,
    tenant_id INTEGER REFERENCES net_tenant);
INSERT INTO net_device VALUES (1, 'blue router', 1, 1), (2, 'green router', 2, 1),
    (3, 'grey printer', 2, 1);
CREATE TABLE net_contact (id INTEGER PRIMARY KEY, name TEXT);
INSERT INTO net_contact VALUES (1, 'Ingrid'), (2, 'Tove');
CREATE TABLE net_assignment (id INTEGER PRIMARY KEY, contact_id INTEGER REFERENCES net_contact,
    content_type_id INTEGER REFERENCES django_content_type, object_id INTEGER);
INSERT INTO net_assignment VALUES (1, 1, 1, 1), (2, 2, 1, 3), (3, 2, 3, 1);
"""
