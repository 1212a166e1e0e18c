"""A small application with types as Rails and Laravel write them, lists of ids and ids in JSON."""

BLOG = r"""
CREATE TABLE posts (id INTEGER PRIMARY KEY, title TEXT);
INSERT INTO posts VALUES (1, 'Sourdough'), (2, 'Pickling');
CREATE TABLE admin_users (id INTEGER PRIMARY KEY, name TEXT);
INSERT INTO admin_users VALUES (1, 'Odile'), (2, 'Ravi');
CREATE TABLE categories (id INTEGER PRIMARY KEY, name TEXT);
INSERT INTO categories VALUES (1, 'Kitchen'), (2, 'Garden');
CREATE TABLE notes (id INTEGER PRIMARY KEY, owner_type TEXT, owner_id INTEGER, body TEXT);
INSERT INTO notes VALUES (1, 'App\Models\Post', 1, 'crusty'), (2, 'Admin::User', 1, 'punctual'),
    (3, 'Retired', 1, 'ancient');
CREATE TABLE events (id INTEGER PRIMARY KEY, what TEXT, category_ids JSON, details JSON);
INSERT INTO events VALUES
    (1, 'harvest', '[1, 2]', '{"post_id": 2, "by": {"admin_user": {"id": "2"}}, "order_id": 1}'),
    (2, 'repaint', '[1]', '{"post_id": "none\u0000", "post_ids": [1]}'),
    (3, 'tasting', '[]', '{"post_id": 1, "category_id": 77}');
"""
