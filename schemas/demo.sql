-- A made-up bookshop, for `cnsearch demo`. Its people and books are fiction.
-- The script runs as it stands on DuckDB and on Postgres.

CREATE TABLE city (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL,
    country TEXT NOT NULL
);
CREATE TABLE publisher (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL,
    city_id INTEGER REFERENCES city (id)
);
CREATE TABLE author (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL,
    born INTEGER,
    city_id INTEGER REFERENCES city (id)
);
CREATE TABLE genre (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL
);
CREATE TABLE book (
    id INTEGER PRIMARY KEY,
    title TEXT NOT NULL,
    published DATE,
    price DECIMAL(6, 2),
    blurb TEXT,
    genre_id INTEGER REFERENCES genre (id),
    publisher_id INTEGER REFERENCES publisher (id)
);
CREATE TABLE book_author (
    book_id INTEGER REFERENCES book (id),
    author_id INTEGER REFERENCES author (id),
    PRIMARY KEY (book_id, author_id)
);
CREATE TABLE customer (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL,
    email TEXT,
    city_id INTEGER REFERENCES city (id)
);
CREATE TABLE purchase (
    id INTEGER PRIMARY KEY,
    placed DATE NOT NULL,
    status TEXT NOT NULL,
    customer_id INTEGER NOT NULL REFERENCES customer (id)
);
CREATE TABLE purchase_line (
    purchase_id INTEGER REFERENCES purchase (id),
    book_id INTEGER REFERENCES book (id),
    copies INTEGER NOT NULL,
    PRIMARY KEY (purchase_id, book_id)
);
CREATE TABLE review (
    book_id INTEGER REFERENCES book (id),
    customer_id INTEGER REFERENCES customer (id),
    stars INTEGER NOT NULL,
    comment TEXT,
    PRIMARY KEY (book_id, customer_id)
);

INSERT INTO city VALUES
    (1, 'Lisbon', 'Portugal'), (2, 'Lagos', 'Nigeria'), (3, 'Malmö', 'Sweden'),
    (4, 'Kraków', 'Poland'), (5, 'Osaka', 'Japan'), (6, 'São Paulo', 'Brazil'),
    (7, 'Glasgow', 'Scotland'), (8, 'Porto', 'Portugal');

INSERT INTO publisher VALUES
    (1, 'Tidewrack Press', 1), (2, 'Paper Heron', 5), (3, 'Northern Kettle Books', 7),
    (4, 'Harmattan House', 2);

INSERT INTO author VALUES
    (1, 'Adaeze Okafor', 1979, 2), (2, 'Tove Lindqvist', 1966, 3), (3, 'Inês Carvalhal', 1984, 1),
    (4, 'Łucja Wrzesień', 1991, 4), (5, 'Haruto Minagawa', 1958, 5), (6, 'Moira Strachan', 1972, 7),
    (7, 'Caio Figueiral', 1988, 6);

INSERT INTO genre VALUES
    (1, 'Mystery'), (2, 'Travel'), (3, 'Cooking'), (4, 'Science Fiction'), (5, 'History');

INSERT INTO book VALUES
    (1, 'The Last Lighthouse', '2019-03-14', 18.50,
     'A keeper vanishes on the night before her lamp is automated, and the log has one page too many.', 1, 1),
    (2, 'Salt Atlas', '2021-09-02', 34.00,
     'Two travellers follow the old salt roads from the Sahara to the Baltic.', 2, 4),
    (3, 'A Winter of Small Fires', '2016-11-20', 14.00,
     'Somebody is burning the boathouses, one for each week of Advent.', 1, 3),
    (4, 'Broth', '2022-01-11', 27.90,
     'Forty soups from forty harbours, each with the story of its cook.', 3, 2),
    (5, 'The Orchard on Ganymede', '2023-06-30', 16.00,
     'The first apples grown beyond Mars ripen in the middle of a strike.', 4, 3),
    (6, 'Trams at Midnight', '2018-04-05', 21.00,
     'The night routes of twelve cities, from the depot to the last stop.', 2, 1),
    (7, 'Amber and Iron', '2015-08-17', 29.00,
     'How river trade built the towns between the Vistula and the sea.', 5, 3),
    (8, 'The Tide Clerk', '2024-02-29', 19.50,
     'A customs clerk finds that one ship has been arriving for a hundred years.', 1, 1),
    (9, 'Pepper Coast', '2020-10-08', 31.00,
     'Market cooking of West Africa, with notes on smoke, salt and patience.', 3, 4),
    (10, 'Signal from the Quiet Side', '2025-05-19', 17.00,
     'A radio astronomer on the Moon hears her own voice, eleven days early.', 4, 2);

INSERT INTO book_author VALUES
    (1, 6), (2, 1), (2, 2), (3, 2), (4, 5), (4, 3), (5, 7), (6, 3), (7, 4), (8, 3), (9, 1), (10, 4),
    (10, 5);

INSERT INTO customer VALUES
    (1, 'Noor Haddadi', 'noor@example.org', 1), (2, 'Felix Oyelaran', 'felix@example.org', 2),
    (3, 'Greta Åkerblom', 'greta@example.com', 3), (4, 'Kenji Arakida', 'kenji@example.com', 5),
    (5, 'Beatriz Quintela', 'bia@example.net', 8), (6, 'Ewan Dalgleish', 'ewan@example.net', 7);

INSERT INTO purchase VALUES
    (101, '2025-01-09', 'delivered', 1), (102, '2025-02-17', 'delivered', 3),
    (103, '2025-03-03', 'returned', 2), (104, '2025-06-21', 'delivered', 4),
    (105, '2025-09-12', 'overdue', 5), (106, '2026-01-04', 'shipped', 6),
    (107, '2026-02-14', 'overdue', 1);

INSERT INTO purchase_line VALUES
    (101, 1, 1), (101, 4, 1), (102, 2, 2), (102, 9, 1), (103, 5, 1), (104, 10, 1), (104, 6, 1),
    (105, 8, 3), (106, 3, 1), (106, 7, 1), (107, 2, 1);

INSERT INTO review VALUES
    (1, 1, 5, 'I guessed the ending and was still wrong about why.'),
    (2, 3, 4, 'Gorgeous maps, though too heavy to travel with.'),
    (4, 1, 5, 'The fish soup alone is worth the price.'),
    (5, 2, 2, 'Too much farming and too little space.'),
    (6, 4, 4, 'Made me miss my own stop.'),
    (8, 5, 5, 'Eerie, patient and very funny about paperwork.');
